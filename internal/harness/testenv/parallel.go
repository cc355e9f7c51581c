package testenv

import (
	"flag"
	"runtime"
	"strconv"
)

// WidenParallel lets at least so many parallel tests run at once, unless go test is given -parallel. The default of
// one for each processor is too few for tests that mostly wait. Call it from TestMain.
func WidenParallel(atLeast int) {
	// The command line is parsed later, and so has the last word.
	if limit := flag.Lookup("test.parallel"); limit != nil {
		_ = limit.Value.Set(strconv.Itoa(max(atLeast, runtime.GOMAXPROCS(0)))) // any positive number is valid
	}
}
