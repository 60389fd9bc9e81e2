# The game of `make demo`: a Burger and two pursuers in the house. The demo sends it to this target
# as a goal, and then to a second one.
/**:
  ros__parameters:
    arena:
      map: maps/house.yaml  # relative to this file
    target:
      center: [6.1, 3.6]
      radius: 0.35
    capture_radius: 0.3
    evader:
      model: turtlebot3_burger
      start: [1.0, 1.1]
      start_radius: 0.05
    pursuers:
      rover:
        start: [3.4, 2.65]
        start_radius: 0.05
        footprint: 0.1
        max_speed: 0.04
      scout:
        start: [7.6, 0.5]
        start_radius: 0.05
        footprint: 0.1
        max_speed: 0.04
