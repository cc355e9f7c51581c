package follow

import (
	"fmt"
	"strconv"
	"strings"
)

// Local is the word for every entity of a host or a LAN.
const Local = "local"

// An ID names an entity within its exercise.
type ID struct {
	Site, Application, Entity uint16
}

func (id ID) String() string { return fmt.Sprintf("%d:%d:%d", id.Site, id.Application, id.Entity) }

// A Target says which entities to follow. The zero value is every local one.
type Target struct {
	// IsNamed says that only the entity with the ID is followed, wherever it is simulated.
	IsNamed bool
	ID      ID
}

// ParseTarget reads "local" or SITE:APPLICATION:ENTITY.
func ParseTarget(text string) (Target, error) {
	if text == Local {
		return Target{}, nil
	}
	invalid := fmt.Errorf("cannot follow %.64q; write local, or SITE:APPLICATION:ENTITY with numbers "+
		"from 0 to 65535, such as 1:3101:7", text)
	var numbers [3]uint16
	parts := strings.Split(text, ":")
	if len(parts) != len(numbers) {
		return Target{}, invalid
	}
	for i, part := range parts {
		number, err := strconv.ParseUint(part, 10, 16)
		if err != nil {
			return Target{}, invalid
		}
		numbers[i] = uint16(number)
	}
	return Target{IsNamed: true, ID: ID{Site: numbers[0], Application: numbers[1], Entity: numbers[2]}}, nil
}

func (t Target) String() string {
	if t.IsNamed {
		return t.ID.String()
	}
	return Local
}
