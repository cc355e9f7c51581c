package yamlin

import "go.yaml.in/yaml/v4"

// IsScalar tells a single value from a list or mapping, for a key that takes either.
func (v Value) IsScalar() bool { return v.Present() && v.node.Kind == yaml.ScalarNode }
