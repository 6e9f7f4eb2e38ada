from ._template import template_forward, template_head

__all__ = ["template_forward", "template_head"]
