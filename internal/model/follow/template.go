package follow

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/match/expr"
)

var (
	// The values of movingNames change between reports, so they are led. Those of fixedNames are exact.
	movingNames = []string{"lat", "lon", "alt", "x", "y", "z"}
	fixedNames  = []string{
		"exercise", "site", "application", "entity", "force", "kind", "domain", "country", "category",
	}

	// A placeholder is $name, or ${name+5} for that value and a number.
	placeholderPattern = regexp.MustCompile(`\$\{(\w*)([+-][\w.]+)?\}|\$(\w*)`)
	commentPattern     = regexp.MustCompile(`(?s)//[^\n]*|/\*.*?\*/`)
	tokenPattern       = regexp.MustCompile(`\$\{[^}]*\}|[$\w.]+|&&|\|\||[<>=!]=|\S`)
	positionPattern    = regexp.MustCompile(`\b(lat|lon|alt|x|y|z|over|within)\b`)
	callPattern        = regexp.MustCompile(`(?s)^(over|within|near)\s*\((.*?),?\s*\)$`)
	comparisonPattern  = regexp.MustCompile(`^([^<>=!]+)([<>=!]=|<|>)([^<>=!]+)$`)
)

// A placeholder stands for a value of the entity, plus an offset.
type placeholder struct {
	name   string
	offset float64
}

func (p placeholder) moves() bool { return slices.Contains(movingNames, p.name) }

// An operand is an argument, or one side of a comparison. It is a placeholder if that has a name.
type operand struct {
	placeholder
	text string
}

// A test is one comparison or call of an expression.
type test struct {
	// start and end are its place in the expression.
	start, end int
	text       string
	// isNegated says that it is under an odd number of negations.
	isNegated    bool
	placeholders []placeholder

	// operator is a function's name or a comparison's sign. Only a test that moves has it, and operands.
	operator string
	operands []operand
}

func (t *test) moves() bool { return slices.ContainsFunc(t.placeholders, placeholder.moves) }

// A template is an expression and its tests. It is rewritten as text, and so keeps all else that the user wrote.
type template struct {
	text  string
	tests []test
	// lonReach is the greatest offset of any $lon, in degrees.
	lonReach float64
}

// blankComments keeps every other byte in its place.
func blankComments(text string) string {
	return commentPattern.ReplaceAllStringFunc(text, func(comment string) string {
		blank := []byte(comment)
		for i, c := range blank {
			if c != '\n' {
				blank[i] = ' '
			}
		}
		return string(blank)
	})
}

// withOnes puts a number in the place of each placeholder, and keeps every other byte in its place.
func withOnes(text string) string {
	return placeholderPattern.ReplaceAllStringFunc(text, func(found string) string {
		return fmt.Sprintf("%-*s", len(found), "1")
	})
}

// parseTemplate needs an expression with no comments, which is valid but for its placeholders.
func parseTemplate(text string) (*template, error) {
	parsed := &template{text: text, tests: findTests(text)}
	for i := range parsed.tests {
		t := &parsed.tests[i]
		if err := t.parse(); err != nil {
			return nil, expr.ErrorAt(text, t.start, err.Error())
		}
		for _, p := range t.placeholders {
			if p.name == "lon" {
				parsed.lonReach = max(parsed.lonReach, p.offset, -p.offset)
			}
		}
	}
	return parsed, nil
}

// findTests skips the logic between the tests, and counts its negations.
func findTests(text string) []test {
	var tests []test
	// groups says of each open parenthesis whether it is negated.
	groups := []bool{false}
	isNegated := false
	for tokens := tokenPattern.FindAllStringIndex(text, -1); len(tokens) > 0; {
		length := 1
		switch text[tokens[0][0]:tokens[0][1]] {
		case "!", "not":
			isNegated = !isNegated
		case "(":
			groups = append(groups, isNegated)
		case ")":
			groups = groups[:max(1, len(groups)-1)]
		case "&&", "||", "and", "or":
			isNegated = groups[len(groups)-1]
		default:
			length = countTestTokens(text, tokens)
			start, end := tokens[0][0], tokens[length-1][1]
			tests = append(tests, test{start: start, end: end, text: text[start:end], isNegated: isNegated})
		}
		tokens = tokens[length:]
	}
	return tests
}

// countTestTokens returns how many tokens belong to the test that starts at the first.
func countTestTokens(text string, tokens [][]int) int {
	depth := 0
	for i, token := range tokens {
		switch text[token[0]:token[1]] {
		case "(":
			depth++
		case ")":
			depth--
		case "&&", "||", "and", "or":
			return i
		}
		if depth < 0 {
			return i
		}
	}
	return len(tokens)
}

func (t *test) parse() error {
	for _, found := range placeholderPattern.FindAllString(t.text, -1) {
		p, err := parsePlaceholder(found)
		if err != nil {
			return err
		}
		t.placeholders = append(t.placeholders, p)
	}
	if !t.moves() {
		return nil
	}
	var operands []string
	if call := callPattern.FindStringSubmatch(t.text); call != nil {
		t.operator = call[1]
		operands = strings.Split(call[2], ",")
	} else if comparison := comparisonPattern.FindStringSubmatch(t.text); comparison != nil {
		t.operator = comparison[2]
		operands = []string{comparison[1], comparison[3]}
	} else {
		return errCannotLead
	}
	return t.parseOperands(operands)
}

var errCannotLead = errors.New("a position cannot be followed here; use it as a whole argument of over, within " +
	"or near, or as one side of a comparison, as in alt < ${alt+500}")

func (t *test) parseOperands(texts []string) error {
	for _, text := range texts {
		o := operand{text: strings.TrimSpace(text)}
		if strings.Contains(o.text, "$") {
			if placeholderPattern.FindString(o.text) != o.text {
				return errCannotLead
			}
			o.placeholder, _ = parsePlaceholder(o.text) // It has been parsed once already.
		} else {
			o.offset, _ = parseNumber(o.text) // A field's name has no value, and needs none.
		}
		t.operands = append(t.operands, o)
	}
	return nil
}

func parsePlaceholder(text string) (placeholder, error) {
	parts := placeholderPattern.FindStringSubmatch(text)
	p := placeholder{name: parts[1] + parts[3]}
	names := slices.Concat(movingNames, fixedNames)
	if !slices.Contains(names, p.name) {
		return p, fmt.Errorf("$%.64s is not a value that can be followed; %s", p.name, suggest.Hint(p.name, names))
	}
	if parts[2] == "" {
		return p, nil
	}
	var err error
	p.offset, err = parseNumber(parts[2])
	if err != nil {
		return p, fmt.Errorf("%.64s is not a number; write an offset as in ${alt+500}", parts[2])
	}
	return p, nil
}

// parseNumber reads a number as a filter does, with any unit.
func parseNumber(text string) (number float64, err error) {
	err = expr.Alternatives("f("+text+")", func(call expr.Node) error {
		if len(call.Args) != 1 || call.Args[0].Op != expr.Literal {
			return fmt.Errorf("%s is not a number", text)
		}
		number = call.Args[0].Value.Float
		return nil
	})
	return number, err
}

// rewrite returns the expression with other text for its tests.
func (t *template) rewrite(replace func(*test) string) string {
	var out strings.Builder
	done := 0
	for i := range t.tests {
		out.WriteString(t.text[done:t.tests[i].start])
		out.WriteString(replace(&t.tests[i]))
		done = t.tests[i].end
	}
	out.WriteString(t.text[done:])
	return out.String()
}
