"""The site file's `statement_mail`. Its URL holds a password, so no message shows it."""

from pydantic import Field, SecretStr, field_validator

from gateway.site.section import Section

_EXAMPLE = "mailtos://user:password@example.org?to=office@example.org"


class StatementMail(Section):
    url: SecretStr = Field(description=f"the mail account and the operator's address, such as {_EXAMPLE}")
    to_people: bool = True

    @field_validator("url")
    @classmethod
    def _is_mail(cls, url: SecretStr) -> SecretStr:
        if not url.get_secret_value().lower().startswith(("mailto://", "mailtos://")):
            raise ValueError(f"is not a mail URL. Write it like {_EXAMPLE}.")
        return url
