version: 1
name: faults
seed: 12927
filtering: {strategy: cooperative, budget: 1, cost: traffic}
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r6
  hosts: h1..h4
  plain_routers: [r1]
  links:
    - {ends: [r2, r5, r1], delay: 0ms, jitter: 1ms}
    - {ends: [r1, r5], delay: 1ms, jitter: 1ms, rate: 100Mbit}
    - {ends: [r6, r3, h3], delay: 1ms, jitter: 1ms}
    - {ends: [r5, r2, r3, r1], delay: 2ms, jitter: 0ms}
    - {ends: [r4, r2, r5], delay: 4ms, jitter: 0ms}
    - {ends: [r4, r1], delay: 3ms, jitter: 1ms}
    - {ends: [r2, r1], delay: 0ms, jitter: 1ms}
    - {ends: [r3, r2, r6, r1], delay: 1ms, jitter: 0ms}
    - {ends: [r5, r3], delay: 4ms, jitter: 1ms}
    - {ends: [r1, r3], delay: 2ms, jitter: 0ms}
    - {ends: [r3, r6], delay: 4ms, jitter: 0ms}
    - {ends: [r3, r1], delay: 2ms, jitter: 1ms, rate: 100Mbit}
    - {ends: [r2, r4], delay: 4ms, jitter: 1ms}
    - {ends: [h1, r3], delay: 4ms, jitter: 0ms}
    - {ends: [h2, r3], delay: 2ms, jitter: 1ms, rate: 100Mbit}
    - {ends: [h4, r5], delay: 2ms, jitter: 1ms, rate: 100Mbit}
receivers:
  - {host: h4, space: s, priority: 0, filter: "near(x, y, 24, 21, 25) || x < 17 && y > 81 || x < 51 && y > 86"}
  - {host: h4, space: s, priority: 0, filter: "x == 0 && y > 66 || x == 1 && y > 57 || x == 2 && y > 89 || x == 3 && y > 57 || x == 4 && y > 84 || x == 5 && y > 47 || x == 6 && y > 63 || x == 7 && y > 15 || x == 8 && y > 48 || x == 9 && y > 9 || x == 10 && y > 86 || x == 11 && y > 80 || x == 12 && y > 76 || x == 13 && y > 38 || x == 14 && y > 31 || x == 15 && y > 56 || x == 16 && y > 67 || x == 17 && y > 95 || x == 18 && y > 93 || x == 19 && y > 62 || x == 20 && y > 52 || x == 21 && y > 3 || x == 22 && y > 13 || x == 23 && y > 29 || x == 24 && y > 97 || x == 25 && y > 57 || x == 26 && y > 17 || x == 27 && y > 16 || x == 28 && y > 21 || x == 29 && y > 4 || x == 30 && y > 49 || x == 31 && y > 64 || x == 32 && y > 11 || x == 33 && y > 41 || x == 34 && y > 92 || x == 35 && y > 96 || x == 36 && y > 46 || x == 37 && y > 7 || x == 38 && y > 74 || x == 39 && y > 35 || x == 40 && y > 80 || x == 41 && y > 99 || x == 42 && y > 8 || x == 43 && y > 81 || x == 44 && y > 86 || x == 45 && y > 48 || x == 46 && y > 83 || x == 47 && y > 54 || x == 48 && y > 36 || x == 49 && y > 44 || x == 50 && y > 19 || x == 51 && y > 53 || x == 52 && y > 38 || x == 53 && y > 77 || x == 54 && y > 4 || x == 55 && y > 17 || x == 56 && y > 53 || x == 57 && y > 59 || x == 58 && y > 2 || x == 59 && y > 58 || x < 88 && y > 77 || x < 14 && y > 23 || x < 56 && y > 7"}
events:
  - {at: 1.53s, change: {host: h1, space: s, priority: 0, filter: "x >= 58 && x < 78 || near(x, y, 22, 89, 25) || near(x, y, 95, 87, 25)"}}
  - {at: 1.668s, link_down: [r6, r3]}
  - {at: 1.968s, link_up: [r6, r3]}
  - {at: 2.559s, restart: r1}
  - {at: 1.64s, link_down: [r2, r6]}
  - {at: 1.655s, link_down: [r3, r1]}
  - {at: 2.655s, link_up: [r3, r1]}
  - {at: 2.082s, change: {host: h2, space: s, priority: 7, filter: "near(x, y, 38, 92, 25) || x < 38 && y > 65"}}
  - {at: 2.462s, restart: h3}
  - {at: 2.79s, link_down: [r5, r1]}
  - {at: 3.79s, link_up: [r5, r1]}
  - {at: 3.81s, link_down: [r5, r1]}
senders:
  - {host: h4, space: s, start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 1.397s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h4, space: s, start: 5.897s, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 3.413s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 3000, duration: 596ms, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 1.096s, generate: {entities: 15, rate: 2, speed: 30, size: 3000, duration: 8.214s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h3, space: s, region: "x < 50", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 1.264s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h3, space: s, region: "x < 50", start: 5.764s, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 3.546s, ranges: {x: [0, 100], y: [0, 100]}}}
