"""Read a file's content without a file."""

import io

import pytest

from mflp_models import InputError, read_instance


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, k=1, **options):
    return read_instance(as_file(content), k, **options)


def refusal(content, k=1, **options):
    """Return the one-line message with which the content is refused."""
    with pytest.raises(InputError) as caught:
        read(content, k, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def said(instance):
    return " ".join(instance.notes)


def contents(instance):
    return instance.points.tolist(), instance.weights.tolist(), instance.names, instance.metric
