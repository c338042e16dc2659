# A campus with two cores. A weight is a cost, so the faster link weighs less.
name: campus

# Listing the switches is optional. It fixes their order, and x and y place them in pictures.
switches:
  core-1: {x: 2, y: 2}
  core-2: {x: 4, y: 2}
  library: {x: 0, y: 1}
  science: {x: 2, y: 1}
  arts: {x: 4, y: 1}
  dorms: {x: 6, y: 1}
  lab: {x: 2, y: 0}
  gatehouse: {x: 6, y: 0}

links:
  # Two cables between the same switches are two links, and one can be the other's swap link.
  - [core-1, core-2, 1]
  - [core-1, core-2, 1]

  # Each building has a fast uplink, and a slow one to the other core.
  - [library, core-1, 2]
  - [library, core-2, 10]
  - [science, core-1, 2]
  - [science, core-2, 10]
  - [arts, core-2, 2]
  - [arts, core-1, 10]
  - [dorms, core-2, 2]
  - [dorms, core-1, 10]

  - [lab, science, 2]
  - [lab, arts, 5]

  # The gatehouse's only link is a bridge: nothing can stand in for it.
  - [gatehouse, dorms, 10]
