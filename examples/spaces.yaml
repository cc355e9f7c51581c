# A config for "afsp daemon" and "activerouter serve". Every host must declare a space in the same way.
# Add keys (docs/security.md), or give --insecure.
version: 1
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}
  - name: plane
    group: 239.1.1.1:4000
    fields:
      - {name: x, offset: 0, type: u32}
      - {name: y, offset: 4, type: f64}
