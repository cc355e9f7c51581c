package live

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// policy lets the page load its own files and figures, and nothing else.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// guard refuses a request for any name but localhost and the one that was listened on.
// Otherwise a web site could point its own name at this address, and read the figures through a visitor's browser.
func guard(ownName string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		if !isOwnHost(r.Host, ownName) {
			const advice = "this page has another name; use its IP address or localhost, or listen on that name"
			http.Error(w, advice, http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isOwnHost takes any IP address, since DNS has no part in one, and any port, since a tunnel may have changed it.
func isOwnHost(hostHeader, ownName string) bool {
	name := (&url.URL{Host: hostHeader}).Hostname()
	if _, err := netip.ParseAddr(name); err == nil {
		return true
	}
	return name != "" && (strings.EqualFold(name, "localhost") || strings.EqualFold(name, ownName))
}
