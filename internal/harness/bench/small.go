package bench

// Small has the benchmarks that repeat a paper run every case at a trivial size. Only tests set it: they check that a
// command works, and its figures then mean nothing.
var Small bool

// shrink returns a case's real size, or its size in a small run.
func shrink(usual, small int) int {
	if Small {
		return small
	}
	return usual
}
