"""Routes that take participants or accounts from a file, all of them or none."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field

from gateway.admin.http.admin_gateway import Admin, always_long
from gateway.admin.http.authority import Justification, Operator
from gateway.admin.http.uploads import FILE_BODY, FileImport, refusing_bad_files
from gateway.admin.members.amending import Amended, amend
from gateway.admin.members.sheets import plan_sheet
from gateway.exchange.exchange import Exchange
from gateway.imports.table import text_of
from gateway.members.edits import Plan
from gateway.members.rows import ACCOUNT, PARTICIPANT

router = APIRouter(tags=["imports"])


class MemberImport(FileImport):
    reason: Justification = Field("an import", description="Why.")


class ImportedMembers(Amended):
    encoding: str = Field(description="The one that the file was read in.")


def _add_route(heading: str) -> None:
    @router.post(
        f"/imports/{heading}s",
        name=f"import_{heading}s",
        description=f"Add or change {heading}s from CSV, all or none. Its columns are id and any "
        f"other keys of [[{heading}]].",
        openapi_extra=FILE_BODY,
    )
    async def take_file(
        terms: Annotated[MemberImport, Query()], request: Request, admin: Admin, operator: Operator
    ) -> ImportedMembers:
        parts = [part async for part in request.stream()]

        def detect(_: Exchange) -> bytes:
            return text_of(b"".join(parts), terms.encoding).encoding.encode()

        def plan(exchange: Exchange) -> Plan:
            return plan_sheet(exchange, heading, b"".join(parts), encoding)

        encoding = (await admin.read(refusing_bad_files(detect), always_long)).decode()
        planner = refusing_bad_files(plan)
        amended = await amend(admin, planner, operator, terms.reason, dry_run=terms.dry_run)
        return ImportedMembers(**dict(amended), encoding=encoding)


_add_route(PARTICIPANT)
_add_route(ACCOUNT)
