# The config of activerouter.service. "activerouter init --site" writes one for a site's gateway.
version: 1
filtering: {strategy: merge}

# The router's ports. An --iface in /etc/default/activerouter replaces this list.
# interfaces: [eth1, eth2]

# The router does not start without keys. Make each key with "activerouter keygen FILE".
# keys:
#   - {id: 1, file: routers.key, role: router}
#   - {id: 2, file: tower.key, addresses: 10.0.2.7}

# The only groups to route. By default the router routes all.
# groups: [239.1.0.0/16]

# Filters for hosts that do not signal, such as a traffic generator. Each port must be one of the
# router's interfaces. "systemctl reload activerouter" changes the filters with no gap.
# spaces:
#   - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}
# receivers:
#   - {port: eth2, space: air, filter: "over(47.46, 8.55, 50km)"}
#   - {port: eth2, space: air, filter: "force == opposing", priority: 1}

# Relays for simulators that can only broadcast.
# relays:
#   - {port: eth2, space: air}
