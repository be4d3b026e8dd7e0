"""Excel workbooks."""

import openpyxl
import pytest

from dca import InputError, TooLargeError, read_network

ROADS = [["Our roads"], [], [None, "From", "To", "Weight"], [None, "Bern", "Thun", 0.5]]
TOWNS = [["Town", "Threshold"], ["Thun", 2], ["Bern", "3"], ["Far", 4]]


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        workbook = openpyxl.Workbook()  # its first sheet stays empty
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        path = tmp_path / f"{'-'.join(sheets)}.xlsx"
        workbook.save(path)
        return path

    return book


def test_finds_edges_and_nodes_among_the_sheets(book):
    network = read_network(book(Notes=[["Ask Anna"]], Towns=TOWNS, Roads=ROADS))
    assert network.weights == {("Bern", "Thun"): 0.5}
    assert network.thresholds == {"Thun": 2, "Bern": 3, "Far": 4}


def test_the_nodes_may_be_in_another_workbook(book):
    assert read_network(book(Roads=ROADS), book(Towns=TOWNS)).total_threshold == 9


def test_a_sheet_that_lists_the_labels_is_the_node_table(book):
    network = read_network(book(Roads=ROADS, Towns=[["Town", "Value"], *TOWNS[1:]]))
    assert network.values == {"Thun": 2, "Bern": 3, "Far": 4}


def test_a_sheet_of_other_numbers_is_no_node_table(book):
    path = book(Roads=[["from", "to"], [1, 2]], Rain=[["Month", "mm"], [1, 80], [2, 70], [3, 60]])
    assert read_network(path).nodes == (1, 2)


def test_two_sheets_of_edges_need_a_choice(book):
    path = book(Roads=ROADS, Rails=[["from", "to"], ["a", "b"]])
    with pytest.raises(InputError, match="pass sheet= one of 'Roads', 'Rails'"):
        read_network(path)
    with pytest.raises(InputError, match="did you mean 'Rails'"):
        read_network(path, sheet="Rail")
    assert read_network(path, sheet="rails").nodes == ("a", "b")


def test_two_sheets_of_nodes_need_a_choice(book):
    path = book(Roads=ROADS, Now=TOWNS, Then=TOWNS[:3])
    with pytest.raises(InputError, match="pass node_sheet= one of 'Now', 'Then'"):
        read_network(path)
    assert read_network(path, node_sheet="Then").nodes == ("Thun", "Bern")


def test_numbers_and_text_join(book):
    network = read_network(book(Roads=[["from", "to", "weight"], [1, 2.0, "50%"], ["2", 3, 1]]))
    assert network.weights == {(1, 2): 0.5, (2, 3): 1}


def test_a_far_cell_is_refused_before_the_sheet_is_filled_up(book):
    path = book(Roads=ROADS)
    workbook = openpyxl.load_workbook(path)
    workbook["Roads"]["XFD1000000"] = 1
    workbook.save(path)
    with pytest.raises(TooLargeError, match="cells"):
        read_network(path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([None, "Thun", "Spiez", "=1/2"], "formula in cell D5 has no stored result"),
        ([None, "Thun", "#REF!", 1], "sheet 'Roads', row 5: column 'To' holds '#REF!'"),
        ([None, "Thun", "Spiez"], "sheet 'Roads', row 5: .* has no number"),
    ],
)
def test_a_faulty_cell_is_named(book, row, message):
    with pytest.raises(InputError, match=message):
        read_network(book(Roads=[*ROADS, row]))


def test_a_damaged_workbook_is_refused(book):
    path = book(Roads=ROADS)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"the workbook .*is damaged"):
        read_network(path)


def test_a_formula_matters_only_on_a_sheet_that_is_read(book):
    assert len(read_network(book(Sums=[["all", "=1+1"]], Roads=ROADS)).weights) > 0
    for sheets in ({"Nodes": [["=A9"]]}, {"Places": [["id", "people"], ["=A9", 4]]}):
        with pytest.raises(InputError, match="has no stored result"):
            read_network(book(Roads=ROADS, **sheets))
