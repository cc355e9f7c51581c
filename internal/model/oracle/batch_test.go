package oracle

import (
	"testing"

	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
)

func TestABatchAgreesWithOnePayloadAtATime(t *testing.T) {
	gen.Seeds(t, testenv.Seeds(400), func(t *testing.T, s *gen.Source) {
		space, payloads := s.Space(t), make([][]byte, 128)
		for i := range payloads {
			payloads[i] = s.Payload(space)
		}
		expression, bits := s.Expression(space, s.IntN(3)), make([]uint64, 2)
		f, err := New(space, expression)
		if err != nil {
			t.Fatal(err)
		}
		// The batch has held another space's payloads, and must keep nothing of them.
		earlier := s.Space(t)
		batch := NewBatch(earlier, [][]byte{s.Payload(earlier), s.Payload(earlier), nil, nil})
		batch.Refill(space, payloads)
		f.Mark(batch, 3, len(payloads), bits)
		for i, payload := range payloads {
			if marked := bits[i/64]>>(i%64)&1 != 0; marked != (i >= 3 && f.Wants(payload)) {
				t.Fatalf("%s marks %x as %v", expression, payload, marked)
			}
		}
	})
}
