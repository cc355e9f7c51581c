# A wide sensor that sees only what moves. Parked vehicles are dropped at the first router.
version: 1
topology:
  routers: [field, core, base]
  hosts: [ground, radar]
  links:
    - {ends: [ground, field]}
    - {ends: [field, core]}
    - {ends: [core, base]}
    - {ends: [base, radar]}
spaces:
  - {name: battle, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - host: ground
    space: battle
    generate: {entities: 2000, rate: 1, duration: 5s, speed: 10, moving: 15%, class: {domain: 1}, around: {lat: 35.3, lon: -116.6, reach: 150000}}
receivers:
  - {host: radar, space: battle, filter: "domain == land and moving() and over(35.3, -116.6, 150km)"}
