"""The recurrent network of the LSTM and DeepAR baselines."""

from torch import Tensor, nn

from cohortcast.neural.causal import CausalNetwork, State


class Recurrent(CausalNetwork):
    """`depth` LSTM layers and a linear map of the last one's hidden state."""

    def __init__(self, inputs: int, outputs: int, width: int, depth: int, context: int) -> None:
        super().__init__()
        self.context, self.footprint = context, 6 * width
        self.lstm = nn.LSTM(inputs, width, depth, batch_first=True)
        self.head = nn.Linear(width, outputs)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.head(self.lstm(inputs)[0])

    def start(self, inputs: Tensor) -> tuple[Tensor, State]:
        hidden, state = self.lstm(inputs)
        return self.head(hidden[:, -1]), [part.transpose(0, 1) for part in state]

    def step(self, inputs: Tensor, state: State, index: int) -> Tensor:
        before = tuple(part.transpose(0, 1).contiguous() for part in state)
        hidden, after = self.lstm(inputs[:, None], before)
        state[:] = [part.transpose(0, 1) for part in after]
        return self.head(hidden[:, 0])
