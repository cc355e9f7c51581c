package daemon

// linksAreModelled reports whether the ports' rates and queues are a scenario's, as in a lab.
// Any other daemon has its config from a ConfigSource, and so can reload it.
func (o *Options) linksAreModelled() bool { return o.reloads == nil }
