# burger.yaml's game against a pursuer that has more than a third of the Burger's speed.
/**:
  ros__parameters:
    arena:
      radius: 2.0
    target:
      center: [1.3, 0.0]
      radius: 0.4
    capture_radius: 0.3
    evader:
      model: turtlebot3_burger
      start: [-1.3, 0.0]
      start_radius: 0.05
    pursuer:
      start: [-0.55, 0.35]
      start_radius: 0.05
      max_speed: 0.07
