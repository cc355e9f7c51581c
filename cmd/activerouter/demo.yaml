# Three sites in a ring. Each simulates one part of an exercise, and has
# players who each care about a small part of the whole.
version: 1
name: demo
topology:
  routers: [north, east, south, west, air_site, land_site, sea_site]
  hosts: [air_sim, land_sim, sea_sim, tower, approach, air_defence, tank1..tank4, scout, harbour, frigate, umpire]
  links:
    - {ends: [north, east]}
    - {ends: [east, south]}
    - {ends: [south, west]}
    - {ends: [west, north]}
    - {ends: [air_site, north]}
    - {ends: [land_site, east]}
    - {ends: [sea_site, south]}
    - {each: [air_sim, tower, approach], to: air_site}
    - {each: [land_sim, air_defence, tank1..tank4, scout], to: land_site}
    - {each: [sea_sim, harbour, frigate], to: sea_site}
    - {ends: [umpire, west]}
spaces:
  - {name: exercise, group: "239.1.2.3:3000", layout: dis, pdus: all}
senders:
  - host: air_sim
    space: exercise
    generate: {entities: 200, rate: 10, duration: 2s, speed: 220, class: {domain: 2, force: 1}, around: {lat: 54.4, lon: 10.2, alt: 3000, reach: 120000}}
  - host: land_sim
    space: exercise
    generate: {entities: 1500, rate: 2, duration: 2s, speed: 8, moving: 30%, class: {domain: 1, force: 2}, around: {lat: 54.0, lon: 10.0, reach: 30000}}
  - host: sea_sim
    space: exercise
    generate: {entities: 300, rate: 2, duration: 2s, speed: 9, moving: 70%, class: {domain: 3, force: 1}, around: {lat: 54.7, lon: 10.6, reach: 25000}}
receivers:
  - {host: tower, space: exercise, filter: "domain == air and over(54.38, 10.15, 25km)"}
  - {host: approach, space: exercise, filter: "domain == air and over(54.38, 10.15, 60km)"}
  - {host: air_defence, space: exercise, filter: "domain == air and force != opposing and over(54.0, 10.0, 40km)"}
  - {host: tank1, space: exercise, filter: "over(53.90, 9.80, 5km)"}
  - {host: tank2, space: exercise, filter: "over(53.92, 9.85, 5km)"}
  - {host: tank3, space: exercise, filter: "over(54.10, 10.21, 5km)"}
  - {host: tank4, space: exercise, filter: "over(54.12, 10.25, 5km)"}
  - {host: scout, space: exercise, filter: "domain == land and moving() and over(54.0, 10.0, 15km)"}
  - {host: harbour, space: exercise, filter: "domain == surface and over(54.55, 10.35, 10km)"}
  - {host: frigate, space: exercise, filter: "over(54.7, 10.6, 8km) or domain == air and over(54.7, 10.6, 50km)"}
  - {host: umpire, space: exercise, filter: "one_in(50)"}
