# A low, fast aircraft flies over sparse ground vehicles. It sees only a few at a time, but many during the run.
# The filter follows the aircraft. It reaches 500 m beyond the 5 km sensor, to cover the distance flown between changes.
version: 1
topology:
  routers: [field, core, base]
  hosts: [ground, jet]
  links:
    - {ends: [ground, field]}
    - {ends: [field, core]}
    - {ends: [core, base]}
    - {ends: [base, jet]}
spaces:
  - {name: battle, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - host: ground
    space: battle
    generate: {entities: 500, rate: 2, duration: 20s, speed: 10, class: {domain: 1}, around: {lat: 35.3, lon: -116.6, reach: 20000}}
  - host: jet
    space: battle
    generate: {rate: 10, duration: 20s, speed: 300, class: {domain: 2}, around: {lat: 35.3, lon: -116.6, alt: 150, reach: 10000}}
receivers:
  - {host: jet, space: battle, follow: {every: 1s}, filter: "domain == land and over($lat, $lon, 5.5km)"}
