// Cuts a segment in two, then each half, and so on: 2^n pieces take no more than a fixed time.
// A slow signal and a fast one leave each cut to both sides. The fast one comes back
// from the next wall, and meets the slow one half way.
use AGC;

LEVELS .= 6;
COLOURS .= ["#d1495b", "#ed7d31", "#d4a017", "#3a9d5d", "#00798c", "#6a4c93"];

machine := create_signal_machine {
  add_meta_signal("wall", 0) { color => "#30343f"; };
  probes := (level, way) -> if (level == LEVELS) [] else ["slow" _ level _ way, "fast" _ level _ way];
  foreach (level : 0...LEVELS - 1) foreach (way : [-1, 1])
    foreach (kind : [["slow", 1], ["fast", 3], ["back", -3]])
      add_meta_signal(kind[0] _ level _ way, kind[1] * way) { color => COLOURS[level]; };
  foreach (level : 0...LEVELS - 1) {
    foreach (way : [-1, 1]) {
      ["fast" _ level _ way, "wall"] --> ["back" _ level _ way, "wall"];
      ["slow" _ level _ way, "back" _ level _ way] --> probes(level + 1, -1) _ "wall" _ probes(level + 1, 1);
    };
    // Neighbouring pieces keep in step, so their fast signals reach the wall between them together.
    ["fast" _ level _ 1, "wall", "fast" _ level _ -1] --> ["back" _ level _ 1, "wall", "back" _ level _ -1];
  };
};

run := machine.create_configuration { foreach (id : "wall" _ machine.probes(0, 1)) id @ 0; "wall" @ 1; }.run();
run.until(plus_infinity);
walls := run.get_signal_list();
println(run.collision_count, " collisions by date ", run.date);
println(#walls, " walls: ", walls[0], ", ", walls[1], ", ", walls[2], " and so on");
run.export("SVG", "halving.svg", { scale_pos := 22; scale_date := 11; relative_duration_no_collision := 1/25; });
