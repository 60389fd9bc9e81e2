# A Burger that is localised by AMCL: its poses may be off by 5 cm and 0.05 rad, and jump.
/**:
  ros__parameters:
    arena:
      radius: 3.0
    target:
      center: [2.0, 0.0]
      radius: 0.5
    capture_radius: 0.3
    evader:
      model: turtlebot3_burger
      start: [-2.0, 0.0]
      start_radius: 0.05
    pursuer:
      start: [-0.9, 1.2]
      start_radius: 0.05
      max_speed: 0.055
    loop:
      poses: amcl
