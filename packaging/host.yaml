# The config of afsp.service. Name the host's interface in /etc/default/activerouter.
version: 1
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}

# The daemon does not start without a key. The host's routers need the same key, under the same id.
# keys: [{id: 2, file: tower.key}]
