package core

// SaveBeingWritten gives the file that the driver has been asked to write, if it has.
func (h *Host) SaveBeingWritten(name string) (SaveFile, bool) {
	f := h.world.Federations[name]
	if f.Save == nil || !f.Save.writing() {
		return SaveFile{}, false
	}
	return SaveFile{id: f.ID, request: f.Save.Request}, true
}
