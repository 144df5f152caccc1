"""The pre-analysis plan's appendix on the randomization, section by section."""

from cubenb.report.document import Document
from cubenb.report.sections import balance, covariates, front, inference, method, power, record, registry, sample, waves
from cubenb.report.sections.references import references
from cubenb.report.subject import Subject


def plan_document(subject: Subject) -> Document:
    detectable = power.detectable_effects(subject)
    body = [
        *front.plan_summary(subject, detectable),
        *sample.section(subject),
        *covariates.section(subject),
        *method.section(subject),
        *waves.section(subject),
        *balance.section(subject),
        *power.section(subject, detectable),
        *inference.section(subject),
        *record.section(subject),
        *registry.consort(subject),
    ]
    blocks = [*front.notices(subject), *body, *references(body), *registry.aea_fields(subject, detectable)]
    subtitle = "Appendix to the pre-analysis plan: randomization, power and inference"
    return Document(subject.field("title"), subtitle, front.byline(subject), blocks)
