# A game for goals that are clicked. The walls come from the map topic, the starts are where the
# robots stand and the target is the click. Copy this file, and enter your own robots.
/**:
  ros__parameters:
    target:
      radius: 0.35  # the robot has arrived within this distance of the click
    capture_radius: 0.3  # between centres, so at least the sum of both footprints
    evader:
      model: turtlebot3_burger
    pursuer:
      footprint: 0.1
      max_speed: 0.03
    loop:
      poses: amcl
