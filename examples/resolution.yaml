# The receiver gets far entities at a lower rate than near ones. An overloaded link drops the far ones first. Try:
#   activerouter run examples/resolution.yaml --set topology.links.1.rate=150kbit --set topology.links.1.queue=50
version: 1
topology:
  routers: [field, core, base]
  hosts: [ground, post]
  links:
    - {ends: [ground, field]}
    - {ends: [field, core]}
    - {ends: [core, base]}
    - {ends: [base, post]}
spaces:
  - {name: battle, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - host: ground
    space: battle
    generate: {entities: 400, rate: 5, duration: 5s, speed: 10, class: {domain: 1}, around: {lat: 35.3, lon: -116.6, reach: 50000}}
receivers:
  - {host: post, space: battle, priority: 2, filter: "over(35.3, -116.6, 10km)"}
  - {host: post, space: battle, priority: 1, filter: "over(35.3, -116.6, 25km) and one_in(5)"}
  - {host: post, space: battle, filter: "one_in(20)"}
