"""A month's statements: the site's, with the energy that belongs to nobody, and each person's."""

from fastapi import APIRouter, Request, Response

from gateway.statements.month import Month
from gateway.statements.papers.wording import month_name
from gateway.web.api.statement_files import off_the_loop, person_document, wording_for
from gateway.web.lookups import TheGateway
from gateway.web.pages.dashboard import ThePaging
from gateway.web.pages.rendering import page
from gateway.web.roles import for_operators

routes = APIRouter()


@routes.get("/statements")
@for_operators
async def site_statement(
    request: Request, gateway: TheGateway, paging: ThePaging, month: str = ""
) -> Response:
    """It opens on the month that has last ended, if that holds anything."""
    months = await gateway.statements.months()
    chosen = (
        Month.parse(month) if month else months[0].previous if months[0].previous in months else months[0]
    )
    statements = await gateway.statements.month(chosen)
    wording, people = wording_for(request, statements), gateway.people.all()
    assignable = {line.id for line in await gateway.statements.assignable(chosen)}

    def rendered() -> Response:
        document = wording.of_site(with_sessions=False)
        return page(
            request,
            "statements",
            document=document,
            month=chosen,
            months={own: month_name(own, document.language) for own in sorted({*months, chosen})[::-1]},
            statements=statements,
            shown=paging.cut(range(len(statements.unassigned))),
            paging=paging,
            people=people,
            assignable=assignable,
        )

    return await off_the_loop(gateway, rendered)


@routes.get("/statements/{month}/{person}")
@for_operators
async def person_statement(request: Request, gateway: TheGateway, month: str, person: str) -> Response:
    document = await person_document(request, Month.parse(month), person)
    return await off_the_loop(
        gateway, lambda: page(request, "statement", document=document, month=month, person_id=person)
    )
