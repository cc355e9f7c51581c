package core

// SaveBeingWritten gives the file that the driver has been asked to write, if it has.
func (h *Host) SaveBeingWritten(name string) (SaveFile, bool) {
	f := h.world.Federations[name]
	if f.Save == nil || !f.Save.writing() {
		return SaveFile{}, false
	}
	return SaveFile{id: f.ID, request: f.Save.Request}, true
}

// ClocksInDoubt counts the federates whose grants wait for a report of their queues.
func (h *Host) ClocksInDoubt(name string) (count int) {
	for _, clock := range h.world.Federations[name].clocks {
		if len(clock.Doubts) > 0 {
			count++
		}
	}
	return count
}
