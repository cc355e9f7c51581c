package yamlin

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v4"
)

// unquotedList finds a key inside braces whose value is an expression with a list, such as {filter: x in [1, 2]}.
var unquotedList = regexp.MustCompile(`[{,]\s*(\w+):\s+[^\s"'\[{][^"'\[{}:]*\bin\s*\[`)

// quoteIt is the fix for text that YAML has taken apart.
func quoteIt(key string) string {
	return fmt.Sprintf(`put the whole value in quotes, as in %.64s: "..."`, key)
}

// isCutAtComma reports whether a value inside braces ends with a parenthesis still open, as `within(47` does.
func isCutAtComma(value *yaml.Node) bool {
	isUnquoted := value.Kind == yaml.ScalarNode && value.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) == 0
	return isUnquoted && strings.Count(value.Value, "(") > strings.Count(value.Value, ")")
}

// unquotedExpressionKey returns the key on a line whose value needs quotes, or "" if there is none.
func unquotedExpressionKey(text []byte, line int) string {
	for content := range bytes.Lines(text) {
		line--
		if line != 0 {
			continue
		}
		if match := unquotedList.FindSubmatch(content); match != nil {
			return string(match[1])
		}
	}
	return ""
}
