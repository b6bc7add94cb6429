"""Files from pandas, Polars, NumPy, SciPy and NetworkX must read back right, or be refused with a cause.

Usage: written_by_others.py KNARR, in an empty folder. It prints what was misread.
"""

import csv
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import scipy.io
import scipy.sparse

KNARR = sys.argv[1]
INF, NAN = float("inf"), float("nan")

TABLE_READER = """setformat '%.6f'; setwidth 0; Table := readcsv 'data';

cell IS OP X { IF atomic X THEN string (X + 0.) ELSE X ENDIF }

IF isfault Table THEN write Table; ELSE
  writescreen link (first Table EACHLEFT append `/);
  FOR Column WITH second Table DO writescreen link (EACH cell Column EACHLEFT append `/); ENDFOR;
ENDIF;
"""

GRAPH_READER = """begin graph G[1]; alpha property name; real property weight; set a;
  readgraph(G, "data", name: name, weight: weight);
  for all a in arcs(G) do print(name.(pinc(G, a)), name.(ninc(G, a)), weight.(a))
end"""


def run(program):
    return subprocess.run([KNARR, "run", program], capture_output=True, text=True, timeout=60, check=False)


def same_cell(text, wanted):
    if isinstance(wanted, str):
        return text == wanted
    try:
        return np.isclose(float(text.rstrip(".")), float(wanted), equal_nan=True)
    except ValueError:
        return False


def check_table(label, names, columns, may_refuse=False):
    output = run("table.ndf").stdout
    if output.startswith("?"):
        return None if may_refuse and "data" in output else print(label, "was refused:", output)
    header, *got = [line.split("/")[:-1] for line in output.splitlines()]
    shapes_agree = [len(column) for column in got] == [len(column) for column in columns]
    cells = (pair for ours, theirs in zip(got, columns) for pair in zip(ours, theirs))
    if header != names or not shapes_agree or not all(same_cell(*pair) for pair in cells):
        print(label, "was misread:", output)


def check_graph(label, arcs, refusal=None):
    done = run("graph.graal")
    got = [(a, b, float(weight)) for a, b, weight in map(str.split, done.stdout.splitlines())]
    wanted = [] if refusal else [(str(a), str(b), weight) for a, b, weight in arcs]
    if sorted(got) != sorted(wanted) or (refusal or "") not in done.stderr:
        print(label, "was misread:", done.stdout, done.stderr)


def frames():
    tables = {
        "mixed": {"town": ["Aldby", "Ås, N", "Birka"], "people": [1200, 30, 7], "area": [2.5, NAN, 1234.75]},
        "numbers": {"a": [0.0, 5.5, INF], "b": [INF, 0.25, 2.0], "c": [1.125, 2.0, 3.0]},
        "truths": {"open": [True, False, True], "paid": [False, False, True]},
        "hash": {"# of items": ["few", "many", "some"], "x": ["a", "b", "c"]},
    }
    spellings = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": "\t", "decimal": ","}, {"sep": "|"}]
    spellings += [{"na_rep": "NaN"}, {"quoting": csv.QUOTE_ALL}, {"quoting": csv.QUOTE_NONNUMERIC}]
    spellings += [{"encoding": "utf-16"}, {"encoding": "utf-8-sig"}, {"lineterminator": "\r\n"}]
    for kind, table in tables.items():
        names, columns = list(table), list(table.values())
        for options in spellings:
            pd.DataFrame(table).to_csv("data", index=False, **options)
            check_table(f"pandas {kind} {options}", names, columns)
            pd.DataFrame(table).to_csv("data", **options)
            check_table(f"pandas {kind} with its index {options}", ["", *names], [[0, 1, 2], *columns])
            if kind != "hash":
                pd.DataFrame(table).to_csv("data", index=False, header=False, **options)
                check_table(f"pandas {kind} with no header {options}", [], columns, may_refuse=True)
        for options in [{}, {"separator": "\t"}, {"separator": ";"}, {"quote_style": "always"}, {"include_bom": True}]:
            pl.DataFrame(table).write_csv("data", **options)
            check_table(f"Polars {kind} {options}", names, columns)


def matrices():
    matrix = np.array([[0.0, 5.5, INF], [1.25, NAN, -2.0], [3.5, 4.5, 1e-3]])
    for options in [{}, {"delimiter": ","}, {"delimiter": "\t"}, {"fmt": "%g"}, {"fmt": "%10.4f"}]:
        np.savetxt("data", matrix, **options)
        check_table(f"NumPy {options}", [], matrix.T)
        np.savetxt("data", matrix, header="made by a script", **options)
        check_table(f"NumPy with a comment {options}", [], matrix.T)
        np.savetxt("data", matrix, header=options.get("delimiter", " ").join("xyz"), comments="", **options)
        check_table(f"NumPy with names {options}", list("xyz"), matrix.T)
    pd.DataFrame(matrix).to_csv("data")
    check_table("pandas with no names", ["", "0", "1", "2"], [[0, 1, 2], *matrix.T])
    pd.DataFrame(matrix[2:]).to_csv("data", index=False)
    check_table("pandas with no names and no index", ["0", "1", "2"], matrix[2:].T, may_refuse=True)


def graphs():
    for arcs in [[(10, 20, 1.5), (20, 30, 2.25)], [("A", "B", 1.0), ("start", "end", 2.5), ("end", "A", 3.0)]]:
        graph = nx.DiGraph()
        graph.add_weighted_edges_from((a, b, np.float64(weight)) for a, b, weight in arcs)
        for options in [{}, {"delimiter": ","}, {"delimiter": "\t"}]:
            for write in [nx.write_edgelist, nx.write_weighted_edgelist]:
                write(graph, "data", **options)
                check_graph(f"{write.__name__} {options}", arcs)
        for options in [{}, {"index": False}, {"sep": ";", "decimal": ","}, {"sep": "\t"}]:
            nx.to_pandas_edgelist(graph).to_csv("data", **options)
            check_graph(f"a frame of arcs {options}", arcs)
            pd.DataFrame(arcs, columns=["u", "v", "w"]).to_csv("data", **options)
            check_graph(f"a frame of u, v and w {options}", arcs)
        plain = nx.DiGraph((a, b) for a, b, _ in arcs)
        for name, write in [("GML", nx.write_gml), ("GraphML", nx.write_graphml), ("Pajek", nx.write_pajek)]:
            write(plain, "data")
            check_graph(name, arcs, refusal=name)
    for kind in [np.uint8, np.int64, np.float64]:
        with open("data", "wb") as file:
            scipy.io.mmwrite(file, scipy.sparse.coo_matrix(np.array([[0, 2], [3, 0]], dtype=kind)))
        check_graph(f"SciPy {kind}", [(1, 2, 2), (2, 1, 3)])


Path("table.ndf").write_text(TABLE_READER)
Path("graph.graal").write_text(GRAPH_READER)
frames()
matrices()
graphs()
