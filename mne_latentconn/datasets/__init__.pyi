from ._forward import template_forward
from ._template import template_head

__all__ = ["template_forward", "template_head"]
