import pytensor.tensor as pt

from lifemix import Family, Parameter


class Rayleigh(Family):
    name = "my_rayleigh"
    parameters = (Parameter("scale", time_power=1),)

    def logpdf(self, x, scale):
        return pt.log(2 * x / scale**2) + self.logsf(x, scale)

    def logsf(self, x, scale):
        return -((x / scale) ** 2)
