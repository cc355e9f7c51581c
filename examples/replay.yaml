# Files played on a network with cycles: an hour of aircraft over Switzerland, and a DIS capture.
# The two files beside this one hold made-up traffic. Put your own in their place with --set, such as
#   --set senders.0.trace.file=/data/flights.csv --set senders.1.capture.file=/data/exercise.dislog
version: 1
topology:
  routers: r1..r8
  hosts: [radar, recorder, zurich, geneva, basel, bern, lugano, northbound, sampler, east, early, late, parked, everything]
  links:
    - {ends: [r1, r2]}
    - {ends: [r1, r3]}
    - {ends: [r2, r4]}
    - {ends: [r3, r4]}
    - {ends: [r4, r5]}
    - {ends: [r4, r6]}
    - {ends: [r5, r7]}
    - {ends: [r6, r7]}
    - {ends: [r7, r8]}
    - {ends: [r8, r2]}
    - {ends: [radar, r1]}
    - {ends: [recorder, r7]}
    - {each: [zurich, geneva, basel, bern, lugano, northbound, sampler, east], to: [r4, r5, r6, r8]}
    - {each: [early, late, parked, everything], to: [r2, r3]}
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - host: radar
    space: air
    trace: {file: flights.csv, speedup: 1200, class: {domain: 2}}
  - host: recorder
    space: air
    capture: {file: exercise.pcap, speedup: 200}
receivers:
  - {host: zurich, space: air, filter: "over(47.46, 8.55, 50km)"}
  - {host: geneva, space: air, filter: "over(46.24, 6.11, 40km)"}
  - {host: basel, space: air, filter: "over(47.59, 7.53, 30km)"}
  - {host: bern, space: air, filter: "over(46.91, 7.50, 65km) and not over(46.91, 7.50, 25km)"}
  - {host: lugano, space: air, filter: "over(46.00, 8.91, 35km)"}
  - {host: northbound, space: air, filter: "vz > 140"}
  - {host: sampler, space: air, filter: "one_in(20)"}
  - {host: east, space: air, filter: "y > 700000 and y <= 750000.5"}
  - {host: early, space: air, filter: "entity < 10"}
  - {host: late, space: air, filter: "entity >= 130 and moving()"}
  - {host: parked, space: air, filter: "z < 0"}
  - {host: everything, space: air}
