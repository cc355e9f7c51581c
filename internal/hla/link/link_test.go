package link

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"time"
)

func TestMessagesArriveWholeAndInOrderDespiteClose(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		pinging := patientLimits
		pinging.pingGap = time.Millisecond
		sender, receiver := makePair(t, keys, pinging)
		sizes := []int{0, 1, readBufferSize, firstPieceSize, firstPieceSize + 1, 0, 9<<20 + 3, 5}
		random := rand.NewChaCha8([32]byte{})
		var sent [][]byte
		for _, size := range sizes {
			message := make([]byte, size)
			_, _ = random.Read(message)
			sent = append(sent, bytes.Clone(message))
			sender.Send(message)
			clear(message)
		}
		go sender.Close()
		for _, message := range sent {
			wantMessage(t, receiver, message)
		}
		if _, err := receiver.Receive(); !errors.Is(err, io.EOF) {
			t.Errorf("after the last message, got %v", err)
		}
		if sender.Send(nil) || receiver.Send(nil) {
			t.Error("a closed link took a message")
		}
	})
}

// The peer goes on sending, and reads only after Close has returned, when the kernel still holds part of the message.
func TestClosingDoesNotResetThePeer(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		sender, receiver := makePair(t, keys, patientLimits)
		check(t, sender.socket.(*net.TCPConn).SetWriteBuffer(1<<20))
		message := make([]byte, 200<<10)
		receiver.Send([]byte("never read"))
		sender.Send(message)
		closed := make(chan struct{})
		go func() {
			sender.Close()
			close(closed)
		}()
		select {
		case <-closed:
		case <-time.After(time.Second): // this kernel's buffers are small
		}
		receiver.Send([]byte("nor this"))
		time.Sleep(20 * time.Millisecond)
		wantMessage(t, receiver, message)
		receiver.Close()
	})
}

func TestCloseIsBoundedAndWakesEveryone(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		hasty := patientLimits
		hasty.closing = 20 * time.Millisecond
		sender, stalled := makePair(t, keys, hasty)
		defer stalled.Close()
		for range 32 {
			sender.Send(make([]byte, 1<<20))
		}
		receiving := inBackground(func() (*Link, error) {
			_, err := sender.Receive()
			return nil, err
		})
		time.AfterFunc(10*time.Millisecond, sender.Close)
		sender.AwaitRoom()
		sender.Close()
		if err := (<-receiving).err; !errors.Is(err, net.ErrClosed) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAwaitRoomPacesASenderAndNothingElseDoes(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		small := patientLimits
		small.mostQueued = 2 * roomyQueue
		sender, receiver := makePair(t, keys, small)
		defer receiver.Close()
		message := make([]byte, roomyQueue/2)
		const count = 40
		go func() {
			for range count {
				sender.AwaitRoom()
				sender.Send(message)
			}
		}()
		for range count {
			wantMessage(t, receiver, message)
		}
		for sent := 0; sender.Send(message); sent++ {
			if sent > 1000 {
				t.Fatal("the queue has no limit")
			}
		}
		_, err := sender.Receive()
		wantError(t, "the sender", err, "over 2 MB behind")
	})
}

func TestOversizeMessagesEndTheLink(t *testing.T) {
	t.Parallel()
	sender, receiver := makePair(t, nil, patientLimits)
	sender.queueFrame(MaxMessage+1, nil)
	_, err := receiver.Receive()
	wantError(t, "the receiver", err, "over the limit of 128 MB")
	if sender.Send(make([]byte, MaxMessage+1)) {
		t.Error("it was sent")
	}
	_, err = sender.Receive()
	wantError(t, "the sender", err, "over the limit of 128 MB")
}

func TestSilenceEndsALink(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		hasty := patientLimits
		hasty.silence = 20 * time.Millisecond
		silent, receiver := makePair(t, keys, hasty)
		defer silent.Close()
		silent.queueFrame(100, []byte("less than was promised"))
		_, err := receiver.Receive()
		wantError(t, "the receiver", err, "silent for 20ms")
	})
}

func TestAnIdleLinkSendsPings(t *testing.T) {
	t.Parallel()
	pinging := patientLimits
	pinging.pingGap = time.Millisecond
	near, far := net.Pipe()
	defer far.Close()
	startLink(near, near, nil, pinging)
	check(t, far.SetDeadline(time.Now().Add(time.Minute)))
	var pings [3]uint32
	check(t, binary.Read(far, binary.BigEndian, &pings))
	if pings != [3]uint32{pingMark, pingMark, pingMark} {
		t.Errorf("got %x", pings)
	}
}

func TestWaitingCountsOnlyWholeMessages(t *testing.T) {
	t.Parallel()
	const ping = "\xff\xff\xff\xff"
	for rest, want := range map[string]bool{
		"":                                 false,
		ping:                               false,
		ping + "\x00\x00":                  false,
		ping + "\x00\x00\x00\x02a":         false,
		ping + ping + "\x00\x00\x00\x02ab": true,
		"\x00\x00\x00\x00":                 true,
	} {
		near, far := net.Pipe()
		link := startLink(near, near, nil, patientLimits)
		go func() { _, _ = far.Write([]byte(ping + "\x00\x00\x00\x01a" + rest)) }()
		wantMessage(t, link, []byte("a"))
		if link.Waiting() != want {
			t.Errorf("with %q to come, Waiting is not %v", rest, want)
		}
		link.Close()
	}
}

func TestAKeyedLinkIsPrivateAndTamperProof(t *testing.T) {
	t.Parallel()
	keys := SharedKeys(NewSecret())
	message := []byte("the secret of the run")
	var tampering atomic.Bool
	near, far := connect(t)
	tapped := tappedConn{near, func(written []byte) {
		if bytes.Contains(written, message) {
			t.Error("the message is in the clear")
		}
		if tampering.Load() {
			written[len(written)-1] ^= 1
		}
	}}
	accepting := acceptInBackground(far, patientLimits, keys)
	sender, err := dialOver(t.Context(), tapped, keys, patientLimits)
	check(t, err)
	defer sender.Close()
	receiver := (<-accepting).link
	sender.Send(message)
	wantMessage(t, receiver, message)
	tampering.Store(true)
	sender.Send(message)
	_, err = receiver.Receive()
	wantError(t, "the receiver", err, "bad record MAC")
}

// splitPlainly is the slow twin of readMessage. It also reports whether the stream ends between frames.
func splitPlainly(stream []byte) (messages [][]byte, clean bool) {
	for len(stream) >= 4 {
		length := int64(binary.BigEndian.Uint32(stream))
		stream = stream[4:]
		if length == pingMark {
			continue
		}
		if length > int64(len(stream)) {
			return messages, false
		}
		messages = append(messages, stream[:length])
		stream = stream[length:]
	}
	return messages, len(stream) == 0
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte("\xff\xff\xff\xff\x00\x00\x00\x01a\x00\x00\x00\x00"))
	f.Add([]byte("\x00\x00\x00\x01"))
	f.Add([]byte("\x00\x00"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		in := bufio.NewReader(bytes.NewReader(stream))
		messages, clean := splitPlainly(stream)
		for _, want := range messages {
			if got, err := readMessage(in); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("got %q and %v, want %q", got, err, want)
			}
		}
		if holdsMessage(in) {
			t.Fatal("a message waits after the last")
		}
		if _, err := readMessage(in); err == nil || errors.Is(err, io.EOF) != clean {
			t.Fatalf("at the end, got %v", err)
		}
	})
}
