"""Refusing a change that would begin a shortage of disk or memory."""

from fastapi import HTTPException

from gateway.exchange.exchange import Exchange
from gateway.exchange.room import Growth


def require_room(exchange: Exchange, growth: Growth) -> None:
    if lack := exchange.runtime.lack_of_room(exchange, growth):
        advice = "nothing was changed; make room or raise the limit, or send less"
        raise HTTPException(503, f"{lack}; {advice}")
