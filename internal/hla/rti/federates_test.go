package rti

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/activerouter/activerouter/internal/hla/credentials"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/session"
)

func TestDroppedFederatesResumeWithNothingLostOrRepeated(t *testing.T) {
	const rounds, each, size = 10, 300, 500
	c := newCluster(t)
	toSender := startRelay(t, c.start().addresses[0].String())
	toReceiver := startRelay(t, c.start().addresses[0].String())
	sender := join(t, toSender.dial, "sender")
	receiver := join(t, toReceiver.dial, "receiver")
	object := sender.register(fedpro.Reliable)
	for round := range rounds {
		first := round * each
		sender.sendNumbers(object, first, first+each, size)
		toSender.cut()
		receiver.wantNumbers(first, first+1, size)
		toReceiver.cut()
		receiver.wantNumbers(first+1, first+each, size)
	}
	exchange(sender, receiver)
	check(t, errors.Join(sender.Err(), receiver.Err()))
}

func TestAFederateIsResignedOnlyAfterTheResumeTime(t *testing.T) {
	const resumeTime = 300 * time.Millisecond
	c := newCluster(t)
	watcher := join(t, c.start().dial, "watcher")
	lost := join(t, c.start(func(options *Options) { options.ResumeTime = resumeTime }).dial, "lost")
	lost.register(fedpro.Reliable)
	start := time.Now()
	lost.Abandon()
	await(watcher, fedpro.RemoveObjectInstance)
	if took := time.Since(start); took < resumeTime || took >= session.UsualResumeTime {
		t.Errorf("it was resigned after %v", took)
	}
}

func TestASlowFederateDelaysNoOtherAndMissesNothingReliable(t *testing.T) {
	// This is more than the kernel's buffers hold, and than may wait before best-effort callbacks are left out.
	const count, size = 400, 100_000
	c := newCluster(t)
	sender := join(t, c.start().dial, "sender")
	h := c.start()
	quick := join(t, h.dial, "quick")
	wake := make(chan struct{})
	var reflected atomic.Int64
	slow, err := federate.JoinField(h.dial, "slow", func([]byte) {
		<-wake
		reflected.Add(1)
	})
	check(t, err)
	defer slow.Abandon()
	slow.WatchAll()

	sender.sendNumbers(sender.register(fedpro.Reliable), 0, count, size)
	quick.wantNumbers(0, count, size)
	sender.sendNumbers(sender.register(fedpro.BestEffort), 0, 1, 8)
	quick.wantNumbers(0, 1, 8)
	close(wake)
	slow.WatchAll() // Its answer follows every callback.
	if got := reflected.Load(); got != count {
		t.Errorf("the slow federate reflected %d; want the %d reliable updates", got, count)
	}
}

func writeFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

func TestFederatesOfEveryTransportShareAFederation(t *testing.T) {
	c := newCluster(t)
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	web := certified.Client()
	certificate := certified.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	check(t, err)
	h := c.start(alone, func(o *Options) {
		o.ListenTLS, o.ListenWebSocket, o.ListenSecureWebSocket = anyPort, anyPort, anyPort
		leaf := &pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}
		o.CertificateFile = writeFile(t, pem.EncodeToMemory(leaf))
		o.KeyFile = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	})
	byTLS := func() (net.Conn, error) {
		return tls.Dial("tcp", h.addresses[1].String(), web.Transport.(*http.Transport).TLSClientConfig)
	}
	byWebSocket := func(url string) federate.Dialer {
		return func() (net.Conn, error) {
			socket, _, err := websocket.Dial(t.Context(), url, &websocket.DialOptions{HTTPClient: web})
			if err != nil {
				return nil, err
			}
			return websocket.NetConn(t.Context(), socket, websocket.MessageBinary), nil
		}
	}
	exchange(
		join(t, h.dial, "tcp"),
		join(t, byTLS, "tls"),
		join(t, byWebSocket("ws://"+h.addresses[2].String()), "ws"),
		join(t, byWebSocket("wss://"+h.addresses[3].String()), "wss"),
	)
}

func TestOnlyAFederateWithAPasswordIsServed(t *testing.T) {
	c := newCluster(t)
	passwords, err := credentials.Load(writeFile(t, []byte("p\n")))
	check(t, err)
	h := c.start(alone, func(options *Options) { options.Passwords = passwords })
	client, err := session.NewClient(h.dial, func([]byte) {})
	check(t, err)
	defer client.Close()
	f := &federate.Federate{Client: client}
	connect := func(password ...byte) error {
		given := &fedpro.Credentials{Type: credentials.PlainTextPassword, Data: password}
		_, err := federate.Call(f, fedpro.ConnectWithCredentials, &fedpro.ConnectAs{Credentials: given})
		return err
	}
	_, err = federate.Call(f, fedpro.Connect, nothing)
	wantError(t, err, string(fedpro.Unauthorized))
	wantError(t, connect(0, 0, 0, 1, 0, 'q'), string(fedpro.Unauthorized))
	wantError(t, connect('p'), string(fedpro.InvalidCredentials))
	_, err = federate.Call(f, fedpro.ListFederationExecutions, nothing)
	wantError(t, err, string(fedpro.NotConnected))
	check(t, connect(0, 0, 0, 1, 0, 'p'))
	_, err = federate.Call(f, fedpro.ListFederationExecutions, nothing)
	check(t, err)
}

func TestBadOptionsGetClearErrors(t *testing.T) {
	c := newCluster(t)
	junk := writeFile(t, []byte("junk"))
	taken := c.start(alone).addresses[0].String()
	for words, change := range map[string]func(*Options){
		"give an address to listen at":  func(o *Options) { o.Listen = "" },
		"give another --listen,":        func(o *Options) { o.Listen = taken },
		"give another --listen-ws,":     func(o *Options) { o.ListenWebSocket = "15164" },
		"give --tls-cert and --tls-key": func(o *Options) { o.ListenTLS = anyPort },
		"only for --listen-tls":         func(o *Options) { o.KeyFile = junk },
		"cannot be used with the key": func(o *Options) {
			o.ListenTLS = anyPort
			o.CertificateFile, o.KeyFile = junk, junk
		},
		"give a --coordinator such as": func(o *Options) { o.Coordinator = "127.0.0.1:99999" },
	} {
		_, err := c.try(alone, func(o *Options) { o.Patience = 0 }, change)
		wantError(t, err, words)
	}
}
