# A point against a pursuer that starts on the goal and can block any route fixed in advance.
# The evader looks at which way the pursuer has gone, and enters the goal on the other side.
/**:
  ros__parameters:
    arena:
      radius: 2.0
    target:
      center: [0.8, 0.0]
      radius: 0.6
    capture_radius: 0.3
    evader:
      start: [-1.3, 0.0]
      start_radius: 0.05
      max_speed: 0.2
    pursuer:
      start: [0.8, 0.0]
      start_radius: 0.05
      max_speed: 0.05
