# A filtered backbone feeds an ns-3 Wi-Fi cell of walking receivers. ns-3 is the partner (co-simulator), and carries the
# cell's links. To see the airtime that filters save:
#   activerouter compare examples/wifi.yaml --vary filtering.strategy=none,merge --partner './ns3-adapter --medium=wifi'
version: 1
topology:
  routers: [r1, r2, base]
  hosts: [radar, unit1..unit6]
  links:
    - {ends: [radar, r1]}
    - {ends: [r1, r2], delay: 5ms}
    - {ends: [r2, base], delay: 5ms}
    - {ends: [base, unit1..unit6], name: cell, partner: link, delay: 500us}
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - {host: radar, space: air, start: 2s, generate: {entities: 300, rate: 5, duration: 3s, speed: 200, around: {lat: 47, lon: 8, reach: 50000}}}
receivers:
  - {host: unit1..unit6, space: air, random: {lat: [46.9, 47.1], lon: [7.9, 8.1]}, filter: "over($lat, $lon, 10km)"}
