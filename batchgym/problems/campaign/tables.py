"""The name under which `NumberedInstance` was released."""

from batchgym.problems.campaign.numbered import NumberedInstance

Tables = NumberedInstance
