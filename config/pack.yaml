# A Burger against three pursuers that cooperate. One blocks the straight line, one closes in
# from the side, and the fastest follows from behind. Each has NAME/odom and NAME/cmd_vel.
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
    pursuers:
      front:
        start: [-0.6, 0.3]
        start_radius: 0.05
        max_speed: 0.05
      left:
        start: [0.5, 2.2]
        start_radius: 0.05
        max_speed: 0.07
      rear:
        start: [-2.4, 1.2]
        start_radius: 0.05
        max_speed: 0.115
