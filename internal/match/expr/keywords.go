package expr

import (
	"fmt"
	"go/token"
	"regexp"
	"slices"
	"strings"
)

// The words and, or, not and in are not reserved. Each is an operator only where a field's name could not stand.

var (
	variable    = regexp.MustCompile(`^\$\w{1,64}`)
	startOfList = regexp.MustCompile(`^in\s*\[`)
)

func (p *parser) atWord(word string) bool { return p.token == token.IDENT && p.literal == word }

// atJoint reports whether the parser is at && or at ||, in either spelling.
func (p *parser) atJoint(joint token.Token) bool {
	if joint == token.LAND {
		return p.token == joint || p.atWord("and")
	}
	return p.token == joint || p.atWord("or")
}

// followsField reports whether what comes next can only follow a field, so that a "not" before it is one.
func (p *parser) followsField() bool {
	_, isComparison := comparisons[p.token]
	return isComparison || p.token == token.ARROW || p.atWord("in") && startOfList.MatchString(p.text[p.offset:])
}

// membership reads `in [a, b]` or `not in [a, b]` after a field, as a chain of ==.
func (p *parser) membership(field Node) Node {
	if field.Op != Field {
		p.fail(int(field.Offset), "in needs a field on its left, as in force in [1, 2]")
	}
	isNegated := p.atWord("not")
	if isNegated {
		p.advance()
	}
	if !p.atWord("in") {
		p.unexpected("in after not")
	}
	p.advance()
	p.expect(token.LBRACK, "a list such as [1, 2]")
	if p.token == token.RBRACK {
		p.fail(p.offset, "the list is empty; give it a value, or write false")
	}
	chain := Node{Op: Or, Offset: field.Offset}
	for p.token != token.RBRACK && p.err == nil {
		chain.Args = append(chain.Args, compared(field, Equal, p.argument()))
		if p.token != token.RBRACK {
			p.expect(token.COMMA, ", or ]")
		}
	}
	p.advance()
	if isNegated {
		return Node{Op: Not, Offset: field.Offset, Args: []Node{chain}}
	}
	return chain
}

func isOperatorInCapitals(word string) bool {
	lower := strings.ToLower(word)
	return lower != word && slices.Contains([]string{"and", "or", "not", "in"}, lower)
}

// failToScan records the scanner's error. A variable is still in the text only if nothing is followed.
func (p *parser) failToScan(at token.Position, message string) {
	if name := variable.FindString(p.text[min(at.Offset, len(p.text)):]); name != "" {
		message = fmt.Sprintf("%s has a value only in a filter that follows an entity; "+
			"add follow: local (or --follow local), or write a number", name)
	}
	p.fail(at.Offset, message)
}
