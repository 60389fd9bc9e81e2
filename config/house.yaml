# A Burger goes from the hall through the kitchen to the bedroom. The pursuer starts in the living
# room, about a metre from the second door, but has to go round the wall to get there.
/**:
  ros__parameters:
    arena:
      map: maps/house.yaml  # relative to this file
    target:
      center: [7.0, 1.3]
      radius: 0.4
    capture_radius: 0.3
    evader:
      model: turtlebot3_burger
      start: [1.0, 1.1]
      start_radius: 0.05
    pursuer:
      start: [5.0, 3.35]
      start_radius: 0.05
      footprint: 0.1
      max_speed: 0.075
