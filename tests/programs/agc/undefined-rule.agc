// The function sees the run in mid-step, and a rule that it adds holds at the same date.
use AGC;
machine := create_signal_machine {
  add_meta_signal("a", 1); add_meta_signal("b", -1); add_meta_signal("c", 0);
  undefined_rule => (met) -> { println(run.date, " ", run.get_signal_list()); met --> ["c"]; := []; };
};
run := machine.create_configuration { foreach (x : [0, 10]) { "a" @ x; "b" @ x + 2; }; "b" @ 20; }.run();
run.step(1);
println(run.collision_count, " ", run.get_signal_list());
machine.{ undefined_rule => (met) -> run.step(1); };
run.step(1);
