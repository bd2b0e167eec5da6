"""Which columns are the coordinates, the weights and the names."""

import pytest
from readers.reading import contents, read, refusal, said


@pytest.mark.parametrize(
    "header",
    [
        "lat,lon",
        "LATITUDE,LONGITUDE",
        "Lat,Lng",
        "Latitude (deg),Longitude (deg)",
        "customer_lat,customer_long",
        "storeLat,storeLon",
        "INTPTLAT,INTPTLONG",
        "Lattitude,Longtitude",
        "Breitengrad,Längengrad",
    ],
)
@pytest.mark.parametrize("given", [False, True])
def test_latitude_and_longitude_mean_the_globe_with_longitude_first(header, given):
    instance = read(f"id,{header},elevation\n7,52.5,13.4,34\n", columns=header if given else None)
    assert (instance.points.tolist(), instance.metric) == ([[13.4, 52.5]], "great-circle")
    assert "Metric: great-circle, in km." in said(instance)


def test_the_metric_and_the_unit_can_be_chosen():
    planar = read("lat,lon\n152.5,13.4\n", metric="euclidean")
    assert (planar.points.tolist(), planar.metric) == ([[13.4, 152.5]], "euclidean")
    assert "in miles" in said(read("lat,lon\n52.5,13.4\n", unit="miles"))
    assert "--unit has no effect" in said(read("x,y\n52.5,13.4\n", unit="miles"))
    assert "(longitude, latitude)" in said(read("13.4,52.5\n", metric="great-circle"))


def test_degrees_may_have_minutes_seconds_and_a_hemisphere():
    instance = read("lat;lon\n52°31'12\"N;13°24'18\"E\n33°30'S;70.5 W\n-1,5°;2°\n")
    expected = [[13.405, 52.52], [-70.5, -33.5], [2, -1.5]]
    assert instance.points.tolist() == [pytest.approx(row) for row in expected]


def test_the_advice_for_swapped_bare_columns_works():
    assert "--columns 2,1" in refusal("34,-118\n", metric="great-circle")
    assert read("34,-118\n", metric="great-circle", columns="2,1").points.tolist() == [[-118, 34]]


@pytest.mark.parametrize(
    "title", ["weight", "W", "Demand (t)", "Annual demand", "pop_2020", "Order Qty", "Menge"]
)
def test_weights_are_recognised(title):
    assert read(f"{title},a,b\n5,1,2\n7,3,4\n").weights.tolist() == [5, 7]


@pytest.mark.parametrize(
    ("title", "cell"), [("sales", 5), ("population density", 5), ("Annual demand", "5 t")]
)
def test_a_column_that_might_be_weights_is_left_out_and_named(title, cell):
    instance = read(f"name,x,y,{title}\nA,1,2,{cell}\n")
    assert instance.weights.tolist() == [1]
    assert f"Not used: {title}. --weight" in said(instance)


@pytest.mark.parametrize(
    "title",
    ["id", "Customer No", "ref", "ZIP", "Postal code", "PLZ", "phone", "year", "Unnamed: 0"],
)
def test_a_named_id_or_code_is_never_a_coordinate(title):
    assert read(f"{title},a,b\n17,1,2\n29,3,4\n").points.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        "101,2.5,3.5\n307,4.5,1.5\n205,0,0\n",
        "101,2,3\n205,4,1\n307,0,0\n311,7,7\n400,5,2\n",
        "2.5,3.5,10115\n4.5,1.5,80331\n",
        "2.5,3.5,0150\n4.5,1.5,5003\n",
        "pt,a,b\n1,5,7\n2,9,0\n3,4,4\n",
        "5\n1 0 0\n2 4 1\n3 8 1\n4 2 2\n5 7 3\n",
    ],
)
def test_what_may_be_an_id_or_a_postcode_needs_the_flag(content):
    assert "--columns" in refusal(content)
    assert read(content, columns="2,3").dimension == 2


@pytest.mark.parametrize("header", ["x,y,z", "x1,x2,x3", "V1,V2,V3"])
def test_named_coordinates_may_count_like_row_numbers(header):
    assert read(f"{header}\n1,5,7\n2,9,0\n3,4,4\n").points[0].tolist() == [1, 5, 7]


def test_a_bare_third_column_is_a_coordinate_with_advice_that_works():
    assert read("0 0 5\n3 4 1\n").dimension == 3
    assert "--weight 3" in said(read("0 0 5\n3 4 1\n"))
    assert contents(read("0 0 5\n3 4 1\n", weight=3))[:2] == ([[0, 0], [3, 4]], [5, 1])


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("x,y,weight,demand\n1,2,3,4\n", "--weight"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "--columns"),
        ("x,y,x\n1,2,3\n", "--columns"),
        ("latitude,height\n1,2\n", "--columns"),
        ("zip,demand\n10115,3\n", "--columns"),
    ],
)
def test_a_doubtful_header_names_the_flag_that_settles_it(content, flag):
    assert flag in refusal(content)


@pytest.mark.parametrize(
    ("options", "points", "weights"),
    [
        ({}, [[1, 2]], [3]),
        ({"weight": "none"}, [[1, 2]], [1]),
        ({"weight": "ORDERS"}, [[1, 2]], [6]),
        ({"columns": "b, a"}, [[5, 4]], [3]),
        ({"columns": [4, 5], "weight": 6}, [[4, 5]], [6]),
        ({"columns": "y,x"}, [[1, 2]], [3]),
        ({"columns": "x,demand"}, [[1, 3]], [1]),
    ],
)
def test_flags_override_the_header_and_are_recorded_for_reading_again(options, points, weights):
    content = "x,y,demand,a,b,orders\n1,2,3,4,5,6\n"
    instance = read(content, **options)
    assert contents(instance)[:2] == (points, weights)
    assert contents(read(content, **instance.reading)) == contents(instance)


def test_the_number_of_a_demand_point_is_not_its_demand():
    assert read("Demand point,x,y\n7,1,2\n").weights.tolist() == [1]


def test_a_name_outranks_an_id_and_both_stay_as_written():
    assert read("id,x,y,Store name\n007,1,2,=1+1\n").names == ("=1+1",)
    assert read("id,x,y\n007,1,2\n").names == ("007",)


def test_a_store_is_named_by_its_text_rather_than_its_number():
    assert read("Store #,Store,x,y\n7,Suva,0,0\n9,Apia,1,1\n").names == ("Suva", "Apia")
