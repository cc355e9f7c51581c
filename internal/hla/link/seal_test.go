package link

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"
)

func opens(s *Sealer, sealed []byte) bool {
	_, ok := s.Open(sealed)
	return ok
}

func TestASealedDatagramIsReadableAndOpensOnce(t *testing.T) {
	t.Parallel()
	secret := NewSecret()
	receiver := NewSealer(secret, 1)
	for host, want := range []string{"", "an update", "an update"} {
		sender := NewSealer(secret, uint32(host))
		sender.counter = 7
		sealed := sender.Seal([]byte(want))
		if len(sealed) != len(want)+SealSize || string(sealed[:len(want)]) != want {
			t.Errorf("%q was sealed as %q", want, sealed)
		}
		if got, ok := receiver.Open(sealed); !ok || string(got) != want {
			t.Errorf("got %q and %v, want %q", got, ok, want)
		}
		if opens(receiver, sealed) {
			t.Error("a replay opened")
		}
	}
}

func TestForgeriesAreRefusedAndLeaveNoTrace(t *testing.T) {
	t.Parallel()
	secret := NewSecret()
	receiver := NewSealer(secret, 1)
	sealed := NewSealer(secret, 2).Seal([]byte("an update"))
	forgeries := [][]byte{NewSealer(NewSecret(), 2).Seal([]byte("an update"))}
	for at := range sealed {
		forgeries = append(forgeries, sealed[:at], sealed[at+1:])
		for bit := range 8 {
			forged := bytes.Clone(sealed)
			forged[at] ^= 1 << bit
			forgeries = append(forgeries, forged)
		}
	}
	for _, forged := range forgeries {
		if opens(receiver, forged) {
			t.Errorf("%x opened", forged)
		}
	}
	if len(receiver.windows) > 0 || !opens(receiver, sealed) {
		t.Error("the forgeries changed the receiver")
	}
}

func TestALaterSealerCarriesOn(t *testing.T) {
	t.Parallel()
	secret := NewSecret()
	receiver := NewSealer(secret, 1)
	for range 2 {
		if !opens(receiver, NewSealer(secret, 2).Seal(nil)) {
			t.Error("it was taken for a replay")
		}
		time.Sleep(20 * time.Millisecond) // a coarse clock must tick
	}
}

func TestTheWindowAgreesWithASet(t *testing.T) {
	t.Parallel()
	reaches := []uint64{3, 200, 5000, windowSize, 3 * windowSize}
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		var window replayWindow
		seen := map[uint64]bool{}
		latest := uint64(1) << 40
		window.advanceTo(latest)
		for range 20_000 {
			reach := reaches[random.IntN(int(seed)%len(reaches)+1)]
			counter := latest - random.Uint64N(reach)
			switch random.IntN(10) {
			case 0:
				counter = latest + random.Uint64N(reach)
			case 1:
				counter = latest - windowSize - 2 + random.Uint64N(5)
			}
			latest = max(latest, counter)
			want := !seen[counter] && latest-counter < windowSize
			seen[counter] = true
			if window.admit(counter) != want {
				t.Fatalf("seed %d: %d behind the latest, want %v", seed, latest-counter, want)
			}
		}
	}
}

func TestSealingAllocatesNothing(t *testing.T) {
	sealer := NewSealer(NewSecret(), 1)
	datagram := make([]byte, 1400, 1400+SealSize)
	if count := testing.AllocsPerRun(100, func() { sealer.Open(sealer.Seal(datagram)) }); count > 0 {
		t.Errorf("it made %v allocations", count)
	}
}

func FuzzOpen(f *testing.F) {
	sender := NewSealer(Secret{}, 2)
	sender.counter = 0
	genuine := sender.Seal([]byte("an update"))
	f.Add(genuine)
	f.Add(genuine[1:])
	f.Fuzz(func(t *testing.T, data []byte) {
		receiver := NewSealer(Secret{}, 1)
		if opens(receiver, data) != bytes.Equal(data, genuine) {
			t.Fatal("only the genuine datagram may open, and it must")
		}
		if got, ok := receiver.Open(receiver.Seal(bytes.Clone(data))); !ok || !bytes.Equal(got, data) {
			t.Fatalf("it came back as %q", got)
		}
	})
}
