//! Graphs from and to files.

use crate::common::{finish, knarr};
use crate::interpret;

const SHOW: &str = "begin graph G[1]; alpha property name; property weight; set a;
  readgraph(G, \"-\", name: name, weight: weight);
  for all a in arcs(G) do print(name.(pinc(G, a)), name.(ninc(G, a)), weight.(a));
  print(size(nodes(G)))
end";

#[test]
fn each_format_gives_the_same_graph() {
    for text in [
        "1 2 0.5\n3 1 2\n4\n",
        "# Nodes: 4\n# FromNodeId\tToNodeId\n1\t2\t0.5\r\n\r\n3\t1\t2\r\n4",
        "\u{FEFF}source,target,weight\n1,2,0.5\n\"3\", 1 ,2\n4,,\n,,\n",
        "Roads\nWeight;To;From\n0.5;2;1\n2;1;3\n;;4\n",
        "from;to;weight\n1;2;0,5\n3;1;2\n4\n",
        ",source,target,id,w\n0,1,2,7,0.5\n1,3,1,8,2\n2,4\n",
        "```\n1 2 0,5\n3 1 2,0\n4\n```\n",
        "1 2 {'weight': 0.5}\n3 1 {'kind': 'road', 'weight': 2}\n4\n",
        "u v w\n1  2  5e-1\n3 1 2 ignored\n4\n",
        "%%MatrixMarket matrix coordinate real general\n% comment\n4 4 2\n1 2 0.5\n3 1 2\n",
        "c comment\np sp 4 2\na 1 2 0.5\nc\na 3 1 2\n",
    ] {
        assert_eq!(interpret(SHOW, text).output, "1 2 0.5\n3 1 2\n4\n", "{text}");
    }
}

#[test]
fn names_symmetry_and_missing_weights_are_understood() {
    for (text, wanted) in [
        (
            "New York,\"Washington, \"\"DC\"\"\"\n007,New York\n",
            "New York Washington, \"DC\" 1\n007 New York 1\n3\n",
        ),
        ("New York\tSan José\nLima\tQuito\n", "New York San José 1\nLima Quito 1\n4\n"),
        (",source,target\n0,5,6\n", "5 6 1\n2\n"),
        ("5 6 {}\n6 5 # back\n", "5 6 1\n6 5 1\n2\n"),
        ("a b\nc a\n", "a b 1\nc a 1\n3\n"),
        ("%%MatrixMarket matrix coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", "2 1 3\n1 2 -3\n2\n"),
        ("p edge 3 1\ne 1 2\n", "1 2 1\n2 1 1\n3\n"),
        ("", "0\n"),
        ("A B 1\nstart end 2\n", "A B 1\nstart end 2\n4\n"),
        ("start end\nend A\n", "start end 1\nend A 1\n3\n"),
        (",u,v,w\n0,10,20,1.5\n", "10 20 1.5\n2\n"),
        ("\"u\",\"v\"\n\"1\",5,6\n\"2\",6,7\n", "5 6 1\n6 7 1\n3\n"),
        ("source,target\n1,2.0\n2,\n", "1 2 1\n2\n"),
        ("from;to;weight\nA;B;12,5\nB;C;1.300\n", "A B 12.5\nB C 1300\n3\n"),
        ("1 2 {'weight': np.float64(2.5)}\n", "1 2 2.5\n2\n"),
        ("a 1 1\ne 2 2\n", "a 1 1\ne 2 2\n4\n"),
        ("p edge 2 2\ne 1 2\n", "1 2 1\n2 1 1\n2\n"),
        ("%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 1\n1 2 2\n", "1 2 2\n2\n"),
    ] {
        assert_eq!(interpret(SHOW, text).output, wanted, "{text}");
    }
}

#[test]
fn numbered_nodes_become_atoms_in_ascending_order() {
    let program = "begin graph G[4]; integer property id; readgraph(G, \"-\", name: id, header: true);
      print(id.(atom(1)), id.(atom(3)), adj(G, create(id: 0))) end";
    assert_eq!(
        interpret(program, "7 8\n900000000000 0\n0 -5\n0 0\n-5 0\n").output,
        "-5 900000000000 {1, 3}\n"
    );
}

#[test]
fn a_malformed_file_is_reported_with_its_line() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n";
    for (text, wanted) in [
        ("1,2,3\n\n,4,5\n".into(), "3: an end of this arc is missing"),
        ("1 2 3\n2 3 heavy\n".into(), "2: the weight `heavy` is not a number"),
        ("1 2 3\n2 3\n".into(), "2: some arcs have a weight"),
        ("source,target\n#tag,b\n".into(), "2: this may be a comment or an arc"),
        ("a,b\n\"c,d\n".into(), "2: a quote is not closed"),
        (format!("{matrix}2 2 1\n1 3\n"), "3: `3` is not a node from 1 to 2"),
        (format!("{matrix}2 2 2\n1 2\n"), "2: this line gives 2 arcs, but the file has only 1"),
        (format!("{matrix}2 3 0\n"), "2: a graph's matrix must have as many rows as columns"),
        ("p sp 2 1\na 1 2 1\na 2 1 1\n".into(), "3: there are more arcs than the 1 of line 1"),
        ("c x\na 1 2 1\n".into(), "2: expected `p KIND NODES ARCS`"),
        ("A;B;1.300\n".into(), "1: the weight `1.300` may have a fraction or thousands"),
        ("A;B;1.5\nB;C;2,5\n".into(), "2: some weights have a decimal point"),
        ("graph [\n node [\n".into(), "1: this is GML"),
        ("<?xml version='1.0'?>\n<graphml>\n".into(), "1: this is GraphML"),
        ("*Vertices 2\n".into(), "1: this is Pajek"),
        ("digraph {\n 1 -> 2;\n}\n".into(), "1: this is DOT"),
        (String::from("1 2\n3 \0"), "2: this is not text"),
    ] {
        let done = interpret(SHOW, &text);
        assert!(
            done.status == Some(1) && done.errors.contains(&format!("<stdin>:{wanted}")),
            "{text}\n{}",
            done.errors
        );
    }
}

#[test]
fn what_is_written_can_be_read_again() {
    let program = "begin graph G[2], H[2]; alpha property name; property weight;
      readgraph(G, \"-\", name: name, weight: weight);
      writegraph(G, argument(1), name: name, weight: weight);
      readgraph(H, argument(1), name: name, weight: weight);
      writedot(H, \"-\", name: name, weight: weight)
    end";
    let wanted = "graph {\n  1 [label=\"a, b\"];\n  2 [label=\"\\\"c\\\"\"];\n  3 [label=\"#d\"];\n  1 -- 2 [label=\"0.1\"];\n}\n";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.graal"), program).unwrap();
    for file in ["g.txt", "g.csv", "g.tsv"] {
        let done =
            finish(knarr(folder.path()).args(["p.graal", file]), b"\"a, b\" \"\"\"c\"\"\" 0.1\n\"#d\"\n");
        assert_eq!((done.errors.as_str(), done.output.as_str()), ("", wanted), "{file}");
    }
}

#[test]
fn any_names_are_written_so_that_they_read_back() {
    const NAMES: [&str; 14] =
        ["a", "e", "p", "1", "2", "2.0", "start", "end", "source", "target", "graph", "[", "x y", "a&b"];
    let program = "begin graph G[1], H[1]; alpha property name, again; set a;
      readgraph(G, \"-\", name: name, header: true);
      writegraph(G, argument(1), name: name);
      readgraph(H, argument(1), name: again);
      for all a in arcs(H) do print(again.(pinc(H, a)), again.(ninc(H, a)))
    end";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.graal"), program).unwrap();
    for seed in 0..240usize {
        let name = |place: usize| NAMES[(seed * 4 + place + 9).pow(3) % 1009 % NAMES.len()];
        let arcs = [[name(0), name(1)], [name(2), name(3)]];
        let input: String = arcs.iter().map(|[from, to]| format!("\"{from}\",\"{to}\"\n")).collect();
        let file = ["g.txt", "g.csv", "g.tsv"][seed % 3];
        let done = finish(
            knarr(folder.path()).args(["p.graal", file]),
            format!("source,target\n{input}").as_bytes(),
        );
        assert_eq!(done.output, arcs.map(|arc| arc.join(" ") + "\n").concat(), "{file}: {}", done.errors);
    }
}
