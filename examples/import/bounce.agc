// A ball between two walls that close in on it. It bounces infinitely often before they meet.
use AGC;

bounce := (speed, steps) -> {
  machine := create_signal_machine {
    add_meta_signal("left", 1); add_meta_signal("right", -1);
    add_meta_signal("there", speed); add_meta_signal("back", -speed);
    ["there", "right"] --> ["back", "right"];
    ["left", "back"] --> ["left", "there"];
  };
  .run := machine.create_configuration { "left" @ -1; "there" @ -1; "right" @ 1; }.run();
  run.step(steps);
  := run;
};
