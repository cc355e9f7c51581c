# A config for "activerouter serve" and "activerouter bench throughput". The hosts behind eth2 need not signal,
# because the router holds a filter for them. Add keys (docs/security.md), or give --insecure.
version: 1
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}
receivers:
  - {port: eth2, space: air, filter: "force == opposing"}
