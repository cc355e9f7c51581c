package expr

import (
	"fmt"
	"go/scanner"
	"go/token"
	"strconv"
)

// Limits of an expression.
const (
	MaxBytes   = 512 << 20
	MaxNesting = 200
	maxDigits  = 400
)

var comparisons = map[token.Token]Op{
	token.LSS: Less, token.LEQ: LessEqual, token.EQL: Equal,
	token.NEQ: NotEqual, token.GEQ: GreaterEqual, token.GTR: Greater,
}

// Alternatives calls yield for each operand of the outermost ||, so that a
// filter of a million boxes is never held as one tree. It stops at an error.
//
// The tokens are Go's, but go/parser is not used: it nests a chain of ||, and
// ends an expression at a line break.
func Alternatives(text string, yield func(Node) error) error {
	if len(text) > MaxBytes {
		return ErrorAt(text, 0, fmt.Sprintf("the expression is over the limit of %d MB", MaxBytes>>20))
	}
	p := parser{text: text, file: token.NewFileSet().AddFile("", -1, len(text))}
	p.scanner.Init(p.file, []byte(text), p.failToScan, 0)
	p.advance()
	if p.token == token.EOF {
		p.fail(0, "the expression is empty; write true to ask for everything")
	}
	for {
		alternative := p.chain(token.LAND, And, p.operand)
		if !p.atJoint(token.LOR) && p.token != token.EOF {
			p.unexpected("&& or ||")
		}
		if p.err != nil {
			return p.err
		}
		if err := yield(alternative); err != nil || p.token == token.EOF {
			return err
		}
		p.advance()
	}
}

// A parser keeps its first error, and sees only the end of the text after it.
type parser struct {
	text    string
	file    *token.File
	scanner scanner.Scanner
	err     *Error
	nesting int

	token   token.Token
	literal string
	offset  int
}

func (p *parser) fail(offset int, message string) {
	if p.err == nil {
		p.err = ErrorAt(p.text, offset, message)
	}
	p.token = token.EOF
}

func (p *parser) advance() {
	if p.err != nil {
		return
	}
	if p.token == token.ARROW {
		p.token, p.offset = token.SUB, p.offset+1
		return
	}
	var at token.Pos
	for again := true; again; again = p.token == token.SEMICOLON && p.literal == "\n" {
		at, p.token, p.literal = p.scanner.Scan()
	}
	p.offset = p.file.Offset(at)
	switch {
	case p.err != nil:
		p.token = token.EOF
	case p.token.IsKeyword():
		p.token = token.IDENT // a field may be called type or range
	}
}

func (p *parser) unexpected(wanted string) {
	found := "the end"
	if p.token != token.EOF {
		found = strconv.Quote(p.token.String())
		if p.literal != "" {
			found = strconv.Quote(p.literal[:min(len(p.literal), excerptReach)])
		}
	}
	hint := ""
	if _, isComparison := comparisons[p.token]; isComparison && wanted == "&& or ||" {
		hint = "; write a range as x > 1 && x < 2"
	} else if p.token == token.ASSIGN {
		hint = "; write == to compare"
	} else if p.token == token.IDENT && isOperatorInCapitals(p.literal) {
		hint = "; write it in lower case"
	}
	p.fail(p.offset, fmt.Sprintf("expected %s, found %s%s", wanted, found, hint))
}

func (p *parser) expect(wanted token.Token, description string) {
	if p.token != wanted {
		p.unexpected(description)
	}
	p.advance()
}

func (p *parser) chain(joint token.Token, op Op, operand func() Node) Node {
	first := operand()
	if !p.atJoint(joint) {
		return first
	}
	node := Node{Op: op, Offset: first.Offset, Args: append(make([]Node, 0, 4), first)}
	for p.atJoint(joint) {
		p.advance()
		node.Args = append(node.Args, operand())
	}
	return node
}

func (p *parser) operand() Node {
	if p.nesting++; p.nesting > MaxNesting {
		p.fail(p.offset, fmt.Sprintf("the expression is nested past the limit of %d levels", MaxNesting))
	}
	defer func() { p.nesting-- }()
	offset := int32(p.offset)
	switch p.token {
	case token.NOT:
		p.advance()
		return Node{Op: Not, Offset: offset, Args: []Node{p.operand()}}
	case token.LPAREN:
		p.advance()
		inner := p.chain(token.LOR, Or, func() Node { return p.chain(token.LAND, And, p.operand) })
		p.expect(token.RPAREN, "&&, || or )")
		return inner
	}
	left := p.argument()
	switch {
	case left.Name == "not" && !p.followsField():
		return Node{Op: Not, Offset: offset, Args: []Node{p.operand()}}
	case left.Op == Field && p.token == token.LPAREN:
		return p.call(left)
	case p.atWord("in") || p.atWord("not"):
		return p.membership(left)
	case left.Name == "true":
		return Node{Op: True, Offset: offset}
	case left.Name == "false":
		return Node{Op: False, Offset: offset}
	}
	return p.comparison(left)
}

func (p *parser) comparison(left Node) Node {
	op, ok := comparisons[p.token]
	if p.token == token.ARROW { // x<-1
		op, ok = Less, true
	}
	if !ok {
		p.unexpected("a comparison such as <, <= or ==")
	}
	p.advance()
	right := p.argument()
	if left.Op == Literal && right.Op == Literal {
		p.fail(int(right.Offset), NeedsFieldAndNumber)
	}
	if left.Op == Literal {
		return compared(right, op.Mirrored(), left)
	}
	return compared(left, op, right)
}

// compared returns the comparison of a field with a number or a name.
func compared(field Node, op Op, value Node) Node {
	node := Node{Op: op, Offset: field.Offset, Name: field.Name, Value: value.Value}
	if value.Op == Field {
		node.Args = []Node{value}
	}
	return node
}

func (p *parser) call(function Node) Node {
	function.Op = Call
	p.advance()
	for p.token != token.RPAREN && p.err == nil {
		function.Args = append(function.Args, p.argument())
		if p.token != token.RPAREN {
			p.expect(token.COMMA, ", or )")
		}
	}
	p.advance()
	return function
}

func (p *parser) argument() Node {
	node := Node{Op: Literal, Offset: int32(p.offset)}
	if p.token == token.IDENT {
		node.Op, node.Name = Field, p.literal
		p.advance()
		return node
	}
	negative := p.token == token.SUB
	if negative || p.token == token.ADD {
		p.advance()
	}
	if p.token != token.INT && p.token != token.FLOAT {
		p.unexpected("a field or a number")
		return node
	}
	node.Value = p.quantity()
	if negative {
		node.Value.Float = -node.Value.Float
	}
	return node
}
